//! Threads, locks, channels, clock and random numbers: real or simulated.
