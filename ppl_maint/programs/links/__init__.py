"""The model of `interactions`, in which one part's failure changes the life of another."""
