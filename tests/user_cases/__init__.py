"""Input as people have it: each situation is run over every function that can meet it."""
