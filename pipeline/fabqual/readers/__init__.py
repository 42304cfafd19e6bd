"""A file's bytes to the input tables. Other packages call `read.read_file` or `lifefile.read_life_file`.

`formats` turns the bytes into sheets of text cells, `layout` finds which table a sheet holds, and `convert` turns its
rows into an input table. All three use `text` for the meaning of a single string.
"""
