"""Planning experiments in stages (Pei 2015, chapter 4)."""
