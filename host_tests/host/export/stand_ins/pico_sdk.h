/* As much of the Pico SDK as examples/pico_sdk.c uses. What reaches a pin goes to the test. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef unsigned uint;
enum { GPIO_FUNC_I2C = 3, GPIO_FUNC_PWM, GPIO_FUNC_SIO, clk_sys, i2c0 };
int (*call)(int function, uint32_t a, uint32_t b, uint32_t c);
static struct { bool out, high, pull_up; uint level; } pads[30];
static struct { uint divider, wrap; bool enabled; } slices[8];
static uint8_t addressed;

uint clock_get_hz(int clock) { return clock == clk_sys ? 125000000 : 0; }
void sleep_us(uint64_t us) { call(3, us, 0, 0); }
void gpio_init(uint gpio) { pads[gpio].out = false; }
void gpio_set_pulls(uint gpio, bool up, bool down) { pads[gpio].pull_up = up && !down; }
void gpio_put(uint gpio, bool high) { pads[gpio].high = high; }
void gpio_set_dir(uint gpio, bool out) { pads[gpio].out = out; }
bool gpio_get(uint gpio) { return call(2, gpio, 0, 0); }
uint pwm_gpio_to_slice_num(uint gpio) { return gpio / 2 % 8; }
void pwm_set_clkdiv_int_frac(uint n, uint8_t whole, uint8_t part) { slices[n].divider = whole + part / 16; }
void pwm_set_wrap(uint n, uint16_t wrap) { slices[n].wrap = wrap; }
void pwm_set_enabled(uint n, bool enabled) { slices[n].enabled = enabled; }
void pwm_set_gpio_level(uint gpio, uint16_t level) { pads[gpio].level = level; }
uint i2c_init(int block, uint hz) { return block == i2c0 ? hz : 0; }

void gpio_set_function(uint gpio, int function)
{
    uint n = pwm_gpio_to_slice_num(gpio), count_ns = 8 * slices[n].divider;

    if (function == GPIO_FUNC_SIO) {
        call(0, gpio, pads[gpio].out ? pads[gpio].high : 2 + pads[gpio].pull_up, 0);
    } else if (function == GPIO_FUNC_PWM && slices[n].enabled) {
        call(1, gpio, count_ns * (slices[n].wrap + 1), count_ns * pads[gpio].level);
    }
}

int i2c_write_timeout_us(int block, uint8_t at, const uint8_t *data, size_t n, bool hold, uint us)
{
    addressed = data[0];
    return block == i2c0 && us && (hold || call(4, at, data[0], data[1])) ? (int)n : -1;
}

int i2c_read_timeout_us(int block, uint8_t at, uint8_t *data, size_t n, bool hold, uint us)
{
    int found = call(5, at, addressed, 0);

    *data = found;
    return block == i2c0 && us && !hold && found >= 0 ? (int)n : -1;
}
