"""The HTTP gateway: who may call it (`auth`), its routes, and the views that they answer with."""
