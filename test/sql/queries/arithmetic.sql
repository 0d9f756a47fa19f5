-- Every pair of types under the operators, then overflow and precision.
@left = NULL¦true¦7Y¦300S¦-70¦50L¦1.5F¦-2.75D¦12.345¦'4'¦DATE '2024-03-05'¦TIMESTAMP '2024-03-05 10:11:12.5'¦INTERVAL 26 HOURS¦INTERVAL 14 MONTHS
@right = NULL¦true¦2Y¦3S¦4¦6L¦0.5F¦1.25D¦0.70¦'3'¦DATE '2023-01-31'¦TIMESTAMP '2023-01-31 00:00:00'¦INTERVAL 2 DAYS¦INTERVAL 1 MONTH
«@left» «+¦-¦*¦/» «@right» AS v
«7Y¦-70¦50L¦1.5F¦-2.75D¦12.345¦'4'» «%¦div» «2Y¦4¦6L¦1.25D¦0.70¦'3'» AS v
«true¦4¦4L¦1.5F¦12.345¦'4'¦DATE '2024-03-05'¦TIMESTAMP '2024-03-05 00:00:00'¦array(1)» <= «false¦4Y¦1.5D¦12.35¦'4.0'¦'2024-03-05'¦DATE '2024-03-05'¦array(1.5)» AS v
coalesce(«true¦7Y¦50L¦1.5F¦12.345¦'4'¦DATE '2024-03-05'¦array(1)», «4¦0.5F¦0.70¦'3'¦TIMESTAMP_NTZ '2023-01-31 00:00:00'¦array('2')») AS v
2147483647 + 1 ;; -2147483648 - 1 ;; 127Y + 1Y ;; 32767S * 2S ;; 9223372036854775807L * 2 ;; -(-2147483648) ;; abs(-2147483648) ;; -2147483648 % -1 ;; -9223372036854775808L div -1 ;; 1e308D * 10
«1¦1.0¦1D¦NULL¦CAST(NULL AS INT)» «/¦%» 0 ;; 1 div 0 ;; pmod(1, 0) ;; INTERVAL 1 DAY / 0
«try_add¦try_subtract¦try_multiply¦try_divide¦try_mod¦pmod¦mod»(«2147483647, -2147483647¦-7.5, 2¦-7, -3¦5D, 0¦NULL, 1»)
try_add(DATE '2024-01-31', INTERVAL 1 MONTH) ;; try_divide(INTERVAL 1 DAY, 0) ;; try_add(99999999999999999999999999999999999999, 1)
CAST(«1234567.891¦-0.000000000123456789¦99999999999999999999.5» AS DECIMAL(38,18)) «+¦*¦/¦%» CAST(«7654.321987654321¦-3» AS «DECIMAL(38,18)¦DECIMAL(20,2)») AS v
CAST(9e37 AS DECIMAL(38,0)) «+¦*¦/» «CAST(9e37 AS DECIMAL(38,0))¦0.5¦7» AS v
SELECT d, d + n, d * n, try_divide(d, n), try_mod(d, n), d * d, d * 1.1, d / 3, 100 * d, d - 1L, -d, d > n FROM decimals, ints
SELECT n, n / 2, n div 2, n % 2, pmod(n, 4), -n, +n, ~n, n & 6, n | 1L, n ^ 3Y, n << 30, n >> 1, n >>> 28 FROM ints
SELECT x, x + 1, x * 0, x % 2, -x, x = x, x > 1e300, x <=> NULL, x IN (1, 0.5), x BETWEEN -1 AND 1 FROM doubles
CAST(9999999999 AS DECIMAL(10,0)) * CAST(99999999.9 AS DECIMAL(9,1)) ;; CAST(999999999 AS DECIMAL(9,0)) * CAST(999999999 AS DECIMAL(9,0)) ;; CAST(999999999999999999 AS DECIMAL(18,0)) + 1 ;; 0.1 + 0.2 = 0.3 ;; 0.1D + 0.2D = 0.3D ;; 0.1F = 0.1D ;; 0.1F = 0.1 ;; 16777217 = 16777216F
1 + 2 * 3 - 4 / 2 ;; 2 - -1 ;; - 2 * 3 ;; 1 + 2 || 3 ;; NOT 1 = 2 AND 1 <> 2 OR NULL ;; 1 != 2 ;; 1 IS DISTINCT FROM NULL ;; NULL IS NOT DISTINCT FROM NULL ;; NULL IS TRUE ;; false IS NOT FALSE ;; NULL IS UNKNOWN ;; 1 IS NOT NULL ;; 2 NOT BETWEEN 1 AND NULL ;; 1 AND true ;; 'true' AND true ;; NOT 1 ;; -'3'
1 IN («1, 2¦'1', '2'¦1.0¦NULL¦true») ;; 'a' NOT IN ('b', NULL) ;; '01' IN (1, 'x') ;; (1, 'a') IN ((1, 'a'), (2, 'b')) ;; (1, 2) < (1, 3) ;; array(1, NULL) = array(1, NULL) ;; array(1, NULL) < array(1, 0) ;; map(1, 2) = map(1, 2) ;; 'a' = 1 ;; 'a' < 'B' ;; X'01' < X'FF' ;; named_struct('a', 1) = named_struct('b', 1)
SELECT n, n <> 0 AND 10 / n > 1, n = 0 OR 10 % n = 0, CASE WHEN n = 0 THEN 0 ELSE 1 / n END, if(n = 0, NULL, 5 div n), coalesce(n, 1 / n) FROM ints
SELECT n FROM ints WHERE n <> 0 AND 10 / n > 1 ;; SELECT n FROM ints WHERE n = 0 OR 10 / n > 1 ;; SELECT s FROM texts WHERE s RLIKE '^\\d+$' AND CAST(s AS INT) > 1
SELECT ts, ts + INTERVAL 1 MONTH, ts - INTERVAL '1 01:00' DAY TO MINUTE, d - 1, d + INTERVAL 1 YEAR, d - INTERVAL 1 HOUR, d - DATE '2024-01-01', ts - d, ts + make_interval(0, 1, 0, 1, 1) FROM times
'2024-01-31' + INTERVAL 1 DAY ;; '2024-01-31' - DATE '2024-01-01' ;; INTERVAL 1 DAY * 1.5 ;; INTERVAL 10 SECONDS / 3 ;; -INTERVAL 1 DAY ;; INTERVAL 1 DAY > INTERVAL 23 HOURS ;; DATE '2024-01-01' + 1 ;; DATE '2024-01-01' - INTERVAL 1 DAY ;; DATE '2024-01-01' - INTERVAL 1 MONTH ;; DATE '2024-01-02' - DATE '2024-01-01'
@zone = Europe/Oslo
SELECT ts, ts + INTERVAL 1 DAY, ts - INTERVAL 24 HOURS, ts + INTERVAL 1 HOUR, ts + INTERVAL 6 MONTHS, ts - TIMESTAMP '2024-01-01 00:00:00' FROM times
