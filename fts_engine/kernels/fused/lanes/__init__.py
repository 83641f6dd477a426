"""`Lanes`: several doubles that compiled code treats as one number, and what can be done with them."""
