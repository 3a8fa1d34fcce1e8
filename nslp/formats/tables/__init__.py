"""Bytes, text, XML, workbooks, headers, cells and lists. Nothing here knows of roads."""
