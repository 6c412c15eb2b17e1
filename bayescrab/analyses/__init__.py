"""Many fits of one model: scenarios, peels, profiles, reweighting and simulations."""
