/* What NumPy imports from the C runtime and Wine 8 lacks. */
typedef struct { float re, im; } single;
typedef struct { double re, im; } wide;

float crealf(single z) { return z.re; }
float cimagf(single z) { return z.im; }
double creal(wide z) { return z.re; }
double cimag(wide z) { return z.im; }
double creall(wide z) { return z.re; }
double cimagl(wide z) { return z.im; }

__declspec(dllimport) double exp(double), cos(double), sin(double), sqrt(double), log(double);
__declspec(dllimport) double atan2(double, double), _hypot(double, double);

static wide polar(double size, double angle) { return (wide){size * cos(angle), size * sin(angle)}; }
static wide widened(single z) { return (wide){z.re, z.im}; }
static single narrowed(wide z) { return (single){z.re, z.im}; }

double cabs(wide z) { return _hypot(z.re, z.im); }
double carg(wide z) { return atan2(z.im, z.re); }
wide cexp(wide z) { return polar(exp(z.re), z.im); }
wide clog(wide z) { return (wide){log(cabs(z)), carg(z)}; }
wide csqrt(wide z) { return polar(sqrt(cabs(z)), carg(z) / 2); }
float cabsf(single z) { return cabs(widened(z)); }
single cexpf(single z) { return narrowed(cexp(widened(z))); }
