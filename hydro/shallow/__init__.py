"""The shallow-water equations, with a bottom, dry land, friction and the Coriolis force."""
