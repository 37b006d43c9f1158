"""What the search code needs beyond plain numba: records, machine instructions, and separately cached parts."""
