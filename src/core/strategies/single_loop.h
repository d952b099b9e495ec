/* Checks each candidate by itself. */

static KERNEL_TARGET OpkmEffort measure_singly(OpkmMeasuring measuring, const OpkmStretch *stretch)
{
    Progress progress = start_progress(measuring, stretch, stretch->text.width);

    for (Group group; next_group(&progress, 1, &group) && check_singly(&progress, group);)
        continue;
    return finish_progress(&progress, measuring);
}
