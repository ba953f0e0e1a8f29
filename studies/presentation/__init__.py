"""How results look: numbers in words, figures and offline pages."""
