"""The HTTP routes, with the bodies that they take and the answers that they give."""
