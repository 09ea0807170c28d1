#pragma once
#include "table/lexicon.h"

/* The words and labels of tables about particles, for decoding them. */
extern const Lexicon particle_lexicon;
