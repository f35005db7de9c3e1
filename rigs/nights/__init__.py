"""Nights of `t90 compare` against baths and thermometers that share nothing with the product's simulators."""
