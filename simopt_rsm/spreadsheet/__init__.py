"""Tables as people save them: CSV in any usual encoding and number style, and workbooks."""
