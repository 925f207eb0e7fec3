"""The Lepton, on SPI and I2C or on a PureThermal board."""
