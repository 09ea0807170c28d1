#include "methods/registry.h"

#include "methods/method.h"

#define EACH_METHOD(X)                                                                             \
  X(SINGLE_METHOD)                                                                                 \
  X(SWEEP_METHOD)                                                                                  \
  X(CASES_METHOD)                                                                                  \
  X(SAMPLE_METHOD)                                                                                 \
  X(LATIN_HYPERCUBE_METHOD)                                                                        \
  X(SOBOL_METHOD)                                                                                  \
  X(MORRIS_METHOD)                                                                                 \
  X(ONE_AT_A_TIME_METHOD)                                                                          \
  X(DESIGN_SPACE_METHOD)                                                                           \
  X(FIT_METHOD)

#define DECLARE(method) extern const Method method;
EACH_METHOD(DECLARE)

#define DESIGN_TYPE_OF(method) &(method).design,
static const DesignType *const types[] = {EACH_METHOD(DESIGN_TYPE_OF)};

const DesignTypes ALL_DESIGN_TYPES = {types, COUNT_OF(types)};

static const void *read_plan(struct lua_State *L, Study *study) {
  const Method *method = method_of(&study->design);
  return method->read_plan ? method->read_plan(L, study) : NULL;
}

Study *study_load(const StudyRequest *request, Notes *notes, Error *error) {
  return study_read(request, (KnownAnalyses){&ALL_DESIGN_TYPES, read_plan}, notes, error);
}
