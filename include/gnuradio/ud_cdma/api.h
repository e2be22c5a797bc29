#pragma once

#define UD_CDMA_API __attribute__((visibility("default")))
