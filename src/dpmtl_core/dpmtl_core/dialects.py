"""What to say of a spelling from rtamt or Breach that the formula language lacks."""

_PAST = (
    "a formula here looks ahead only; for 'q only after p', write !q U[0,20] p, and for "
    "'q soon after p', write G (p -> F[0,5] q)"
)
_LINEAR = "comparisons are linear, apart from abs(...), dist(r1, r2) and r1.speed"
_NEAR = "no margin could keep an equality, so use <= or >=, as in abs(r1.x - 2) <= 0.1"

_ADVICE = {
    ("Breach", "alw alw_ always_"): "write G or always, as in G[0,10] p",
    ("Breach", "ev ev_ eventually_"): "write F or eventually, as in F[0,10] p",
    ("Breach", "until_"): "write U or until, as in p U[0,10] q",
    ("Breach", "hist hist_ once_"): _PAST,
    ("Breach", "inf Inf"): "to reach the mission's end, leave the interval out, as in G p",
    ("Breach", ":="): "write the formula alone, without a name",
    ("rtamt", "historically H once O since S prev Y s_prev sY"): _PAST,
    ("rtamt", "s_next sX"): "write next or X",
    ("rtamt", "unless W"): "write (p U[0,10] q) | G[0,10] p",
    ("rtamt", "xor"): "write !(p <-> q)",
    ("rtamt", "rise"): "write !p & X p, which holds one step earlier",
    ("rtamt", "fall"): "write p & X !p, which holds one step earlier",
    ("rtamt", "sqrt pow exp"): _LINEAR,
    ("rtamt", "== ="): _NEAR,
    ("rtamt", "!=="): "say by how much they differ, as in abs(r1.x - 2) >= 0.1",
    ("rtamt", "TRUE"): "write true",
    ("rtamt", "FALSE"): "write false",
    ("rtamt", "us ns ps"): "give the time in ms, s, min or h",
    ("rtamt", ";"): "join the parts with &",
}
FOREIGN = {
    word: f"'{word}' is {tool}'s, and not part of this language: {advice}"
    for (tool, words), advice in _ADVICE.items()
    for word in words.split()
}
FOREIGN["[t]"] = "'[t]' after a signal is Breach's: write the state alone, as in r1.x >= 1"
FOREIGN["!="] = "'!=' is for names, as in a != b; for states, write as in abs(r1.x - 2) >= 0.1"
FOREIGN["^"] = f"there is no '^': {_LINEAR}"
