"""Why a number should not be trusted: the codes, their rules, and how a result comes to carry them."""
