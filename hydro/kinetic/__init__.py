"""The Vlasov equation of any species, with their fields, on a mesh or by particles."""
