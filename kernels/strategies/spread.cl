/* One instance of a very large grid would leave all but one compute unit idle. So its time loop is
 * on the host, as for blas, and SPREAD teams share each convolution between the parts of `rates`.
 */
KERNEL spread_part(SHARED_TABLES, __global real *records, int part) {
  const int members = SPREAD * TEAM;
  __global real *kept = records + get_global_id(0) / members * RECORD_SIZE;
  convolutions(get_global_id(0) % members, members, table, index, kept, part);
  watch_loops(index, LOOPS_CUT);
}
