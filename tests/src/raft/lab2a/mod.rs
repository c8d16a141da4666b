//! Lab 2A: elections.

mod classic;

super::cases! { "2A";
    Classic classic::initial_election "Three peers elect a leader, and agree on its term.";
    Classic classic::re_election "A lost leader is replaced, and a lone peer cannot elect itself.";
    Classic classic::many_elections "Seven peers keep finding a leader while three at a time are cut off.";
}
