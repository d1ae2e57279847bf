//! Servers, scripted peers and main loops for the tests.
