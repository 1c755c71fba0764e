# The pieces of some goods that a person last counted in a container.
Item goods   # which, and how many
int64 visit  # the `sequence` of the visit at which they did
