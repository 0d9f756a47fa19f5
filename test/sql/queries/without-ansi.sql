-- What Spark gives with spark.sql.ansi.enabled = false, where that differs or might.
@ansi = false
@whole = TINYINT¦SMALLINT¦INT¦BIGINT
SELECT v, CAST(v AS «@whole¦DOUBLE¦DECIMAL(4,1)¦BOOLEAN¦DATE¦TIMESTAMP») AS c FROM VALUES ('1'), (' 12 '), ('1.9'), ('-1.9'), ('1.'), ('.5'), ('-.5'), ('.'), ('1e2'), ('300'), ('99999999999'), ('x'), (''), ('+'), ('1.x'), ('2024-02-30'), (NULL) AS t(v)
SELECT CAST(v AS «@whole¦DECIMAL(4,1)») AS c FROM VALUES (300.7D), (-1e10D), (1e30D), (double('NaN')), (double('-inf')), (NULL) AS t(v)
SELECT CAST(v AS «@whole¦DECIMAL(4,1)¦BINARY») AS c FROM VALUES (300L), (-129L), (9223372036854775807L), (4294967297L) AS t(v)
SELECT CAST(v AS «@whole») AS c FROM VALUES (300.7), (-123456789012345678901234.5) AS t(v)
CAST(DATE '2024-01-31' AS «INT¦BOOLEAN¦DOUBLE») ;; CAST(TIMESTAMP '2024-01-31 10:00:00' AS «BOOLEAN¦SMALLINT¦INT») ;; CAST(true AS TIMESTAMP) ;; CAST(«1Y¦-2S¦258» AS BINARY) ;; CAST(1 AS DATE)
CAST(CAST(«0¦0.0000001¦-0.000000123¦0.000001¦1.5¦NULL» AS DECIMAL(20,9)) AS STRING)
CAST(array('1', 'x') AS ARRAY<INT>) ;; CAST(named_struct('a', '1.5') AS STRUCT<a: INT>) ;; try_cast('1.5' AS INT) ;; int('x') ;; CAST(parse_json('"x"') AS INT) ;; CAST(INTERVAL 300 DAYS AS TINYINT)
«2147483647¦127Y¦9223372036854775807L¦-2147483648» «+¦-¦*» «2147483647¦2Y» ;; -(-2147483648) ;; abs(-128Y) ;; -9223372036854775808L div -1 ;; try_add(2147483647, 1)
«1¦1.5¦1.5D» «/¦%¦div» 0 ;; pmod(1, 0) ;; 99999999999999999999999999999999999999 «+¦*» 9 ;; INTERVAL 1 DAY / 0
«'3'¦'3.5'¦'x'» «+¦*¦/¦%¦div» «2¦1.5¦'2'» ;; -'3' ;; 1 «+¦/» 1.5F ;; 16777217 / 1F ;; '3' & 1
«'1'¦'1.5'¦'x'¦'01'» «=¦<» «1¦1L¦1.5¦1.5D¦true» ;; '2024-01-31 10:00:00' «=¦>» «DATE '2024-01-31'¦TIMESTAMP '2024-01-31 10:00:00'» ;; true «=¦<=>¦<» «1¦2¦1.0» AS v ;; 'true' AND true ;; 16777217 = 16777216F
1 IN ('1', '01') ;; '01' IN (1, 2) ;; '01' IN (SELECT 1) ;; 5 BETWEEN '1' AND '10' ;; CASE '01' WHEN 1 THEN 'y' END
«coalesce¦array¦nvl¦greatest¦nullif»(«1¦1.5¦DATE '2024-01-31'¦true», '01') ;; if(true, 1, 'x') ;; CASE WHEN false THEN 'x' ELSE 1.50 END ;; coalesce(1, DATE '2024-01-31', 'x') ;; array(1, 1F) ;; map(1, 'a', 'b', 2) ;; concat(array(1), array('a'))
SELECT 1 AS v UNION ALL SELECT 'x' ;; SELECT 1 AS v UNION ALL SELECT 1.5F ;; SELECT * FROM VALUES (1), (1.5F)
SELECT a.v FROM VALUES (1), (2) AS a(v) JOIN VALUES ('1'), ('x'), ('2.5') AS b(v) USING (v)
SELECT «sum¦avg¦max¦try_sum»(v) FROM VALUES («9223372036854775807L¦99999999999999999999999999999999999999¦'x'»), («9223372036854775807L¦'2.5'») AS t(v)
SELECT corr(x, y) FROM VALUES (1, 1), (1, 2) AS t(x, y)
«size¦cardinality¦array_size»(CAST(NULL AS ARRAY<INT>)) ;; array(1)[«1¦-1»] ;; element_at(array(1), «2¦0») ;; elt(3, 'a') ;; map(1, 2)[3]
«to_date¦to_timestamp¦to_timestamp_ntz¦unix_timestamp»('x'«¦, 'yyyy-MM-dd'») ;; to_date('2024-02-30', 'yyyy-MM-dd') ;; make_date(2024, 2, 30) ;; make_timestamp(2024, 1, 1, 25, 0, 0) ;; next_day(DATE '2024-01-31', 'x')
«year¦date_format¦datediff»('x'«¦, 'y'») ;; date_add('2024-01-31', '1') ;; '2024-01-31' - DATE '2024-01-01' ;; «DATE '2024-01-31'¦TIMESTAMP '2024-01-31 10:00:00'» - '2024-01-01' ;; '2024-01-31' + INTERVAL 1 DAY
round(«127Y¦2147483647», -1) ;; conv('FFFFFFFFFFFFFFFFF', 16, 10) ;; parse_url('a b', 'HOST') ;; substring('abc', '1.5') ;; sqrt('x') ;; round('1.55', 1)
