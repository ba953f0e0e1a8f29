"""Integer programs that choose stations and place vehicles."""
