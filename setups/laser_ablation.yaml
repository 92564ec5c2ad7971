description: A plastic slab under a steady laser, whose pressure goes as the intensity to the 2/3
units: cgs
parameters: {intensity: 3e13 W/cm^2}
physics:
  gamma: 5/3
  mean_molecular_weight: 1.44
  conductivity: 2e-6 erg/s/cm/K * (temperature / K)^2.5
  saturation: 0.3
  laser:      # with no collisions all the light reaches the critical density, as the theory assumes
    {intensity: intensity, wavelength: 1053 nm, charge: 3.5, mass_number: 6.5, coulomb_logarithm: 0}
mesh:
  x: {range: [-200 um, 0], cells: 400, spacing: 0.5 - x / um, boundary: {pressure: 0}}
initial: {density: 1.05 g/cm^3, pressure: 10 kbar}
scheme: {method: lagrangian, time_weight: 1}
time: {end: 4 ns}
