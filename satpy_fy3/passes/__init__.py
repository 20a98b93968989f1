"""When swaths saw a station or a storm.

`search` finds the sample nearest to each place in each granule, and numbers the passes that these belong to.
`stations` makes a table of them. `storms` follows a moving centre, and `cutouts` takes the samples round it.
"""
