/* Tells a loop when to stop: each window that it passes earns some work, and the rest is debt. */
#ifndef OPKM_METER_H
#define OPKM_METER_H

#include "../../base/support.h"

typedef struct OpkmMeter {
    OpkmWork debt;
    int64_t windows_in_debt;
    OpkmWork limit;
    OpkmWork earned_per_window;
} OpkmMeter;

static inline void opkm_meter_earn(OpkmMeter *meter, int32_t windows)
{
    const OpkmWork debt = meter->debt - (OpkmWork)windows * meter->earned_per_window;

    meter->debt = debt > 0 ? debt : 0;
    meter->windows_in_debt = debt > 0 ? meter->windows_in_debt + windows : 0;
}

static inline void opkm_meter_spend(OpkmMeter *meter, OpkmWork work)
{
    meter->debt += work;
}

static inline bool opkm_meter_is_spent(const OpkmMeter *meter)
{
    return meter->debt > meter->limit;
}

#endif
