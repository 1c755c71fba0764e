# How often an article is asked for.
string sku       # the article
float64 weight   # unloads, each counting half as much after a week
float64 updated  # seconds since 1970 at which `weight` held
