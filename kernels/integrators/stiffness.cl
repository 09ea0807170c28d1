/* An instance that would need very many explicit steps ends here, and the host solves it again with
 * the implicit integrator. It is each instance's own decision, so its batch has no say. */
INLINE void hand_over_if_stiff(STEPPING, mask limited, real fastest) {
#if CONVOLVES
  /* Both integrators then pay mostly for the convolution, so the one that evaluates it less wins.
   * The implicit one takes about 55 / RTOL^(1/6) evaluations. */
  const scalar enough = NUMBER(35.0) * rsqrt(cbrt(RTOL));
#else
  const scalar enough = NUMBER(600.0);
#endif
  const mask stiff = limited & (fastest * (c->stop - c->time) > NUMBER(0.25) * enough) &
                     (fastest * (LAST_TIME - c->time) > enough);
  c->status = stiff ? (real)STATUS_STIFF : c->status;
}
