"""How events and measures read, for the page, the report, plots, the terminal and Home Assistant alike.

`events` has a row for each type of event, and `measures` one for each measure whose name is not enough. `text` turns an
event into words by those rows.
"""
