"""Daily and monthly models. Each returns H/H0, unless its `gives` says otherwise."""
