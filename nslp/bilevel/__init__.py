"""The two levels of Shan, Sun, Liu and Sun (2018): a greedy scanner layout, then replacement by counters."""
