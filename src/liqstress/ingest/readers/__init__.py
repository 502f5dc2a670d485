"""From files of any format to columns of text."""
