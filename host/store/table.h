/* Writes results.csv from the store, on threads of its own, while later chunks are being solved. */
#pragma once
#include "store/layout.h"

typedef struct Table Table;

/* The table gives up once the call is cancelled. */
Table *table_start(const Layout *layout, const char *path, Error *error);

/* Says that all chunks before `end` are stored. False once writing has failed. */
bool table_advance(Table *table, uint64_t end, Error *error);

/* Waits for every chunk to be written, and puts the file in place. Frees the table. */
bool table_finish(Table *table, Error *error);

/* Frees the table, if there is one, and leaves no file. */
void table_abandon(Table *table);
