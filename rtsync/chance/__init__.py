"""Is it chance? Each method's percent beside that of surrogates which cannot interact."""
