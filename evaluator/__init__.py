"""What a given production line does: numbers in, numbers out.

This is the engine under ``bufferopt``, which is the package to program against.
"""
