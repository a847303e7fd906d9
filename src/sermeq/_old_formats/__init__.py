"""What earlier releases stored, brought up to today's formats as plain data.

`states` upgrades saved states. `classes` lets pickle find the private names in old pickles, and
`pickles` turns those objects into the plain states that public classes pickle as.
"""
