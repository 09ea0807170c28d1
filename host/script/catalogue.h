/* Texts about the bundled models. */
#pragma once
#include "base/text.h"

/* The list of models if `model` is NULL, else its options, parameters and outputs. */
bool catalogue_describe(const char *model, Text *text, Error *error);

/* A short study of the model, to start from. */
bool catalogue_study(const char *model, Text *text, Error *error);
