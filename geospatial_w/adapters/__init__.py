"""Every call to esda, spreg and mapclassify, in a module for each library.

An adapter takes and gives plain arrays, loads its library when first used, and keeps the library's
warnings, printing and global state from our users. `tests/test_adapters.py` states what each one
relies on, so that an upgrade has one place to look.
"""
