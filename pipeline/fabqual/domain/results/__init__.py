"""The shape of results.json: what `qualify` writes, and what the report and the commands read.

They are plain JSON data, so that results read back from a revision or a PDF have the same types as fresh ones. Released
keys stay for ever. `TypedDict` is that of typing_extensions, which pydantic can hold real results against.
"""
