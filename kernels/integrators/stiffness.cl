/* An instance that would need very many explicit steps ends here, and the host solves it again with
 * the implicit integrator. It is each instance's own decision, so its batch has no say. */
INLINE void hand_over_if_stiff(STEPPING, mask limited, real fastest) {
  const mask stiff = limited & (fastest * (c->stop - c->time) > NUMBER(150.0)) &
                     (fastest * (LAST_TIME - c->time) > NUMBER(600.0));
  c->status = stiff ? (real)STATUS_STIFF : c->status;
}
