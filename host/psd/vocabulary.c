/* The words of size tables. Where spellings overlap the longest wins, so a phrase can overrule the
 * words in it. Case and accents do not matter. */
#include "psd/words.h"

#define MEANS(meaning, words)                                                                      \
  { .says = (meaning), .spellings = (words) }
#define LENGTH(value, words)                                                                       \
  { .metres = (value), .spellings = (words) }
#define DURATION(value, words)                                                                     \
  { .seconds = (value), .spellings = (words) }

const VocabularyTerm vocabulary[] = {
    LENGTH(1e-9, "nm|nanomet*|нм|纳米"),
    LENGTH(1e-6, "u|mic|um|mu|mum|mym|?m|\uFFFDm|\uFFFD\uFFFDm|Âµm|Î¼m|micron*|micromet*|mikron*|"
                 "mikromet*|micra*|мкм|微米|ミクロン"),
    LENGTH(1e-3, "mm|millimet*|milimet*|мм|毫米"),
    LENGTH(1e-2, "cm|centimet*|см"),
    LENGTH(0.0254, "inch|inches|(in)|[in]|(in.)|[in.]|pulg|pulgadas|zoll"),
    LENGTH(1, "m|metre|metres|meter|meters"),
    DURATION(1e-3, "ms"),
    DURATION(1, "s|sec|secs|second*|sek|sekund*|segundo*|сек|秒"),
    DURATION(60, "mins|minut*|мин|分钟"),
    DURATION(3600, "h|hr|hrs|hour*|stunde*|heure*|horas|ч|小时"),
    DURATION(86400, "day|days|tage|jours|dias"),
    {.says = SAYS_LOWER, .seconds = 60, .spellings = "min"},

    MEANS(SAYS_SIZE,
          "*size*|*diam*|d|x|dp|length|chord|esd|*größe*|*groesse*|*durchmesser*|korn*|*klasse*|"
          "taille*|dimension*|tamaño*|tamanho*|granulom*|*grootte*|*storlek*|*størrelse*|raekoko|"
          "rozmiar*|średnica|wielkość|velikost*|průměr|boyut*|размер*|диаметр*|крупност*|粒径|"
          "粒度|粒子径|径级|直径|粒级|粒徑|입도|입경|크기|class|classes|bin|bins|clase|classe"),
    MEANS(SAYS_SIZE | SAYS_SIEVE,
          "*sieve*|screen*|apertur*|opening*|abertura*|*sieb*|*maschenweite*|tamis*|ouverture*|"
          "maille*|tamiz*|malla*|peneira*|malha*|setacc*|vaglio|*zeef*|maaswijdte|sikt*|seula*|"
          "sito|sita|oczk*|elek*|сит*|筛孔|筛|篩|ふるい|目開き|체"),
    MEANS(SAYS_MESH, "mesh|sieve no|sieve number|sieve #|sieve nr|tamiz no|tamiz n|malla no|меш|"
                     "目数|目|メッシュ"),
    MEANS(SAYS_SIEVE, "astm"),
    MEANS(SAYS_TYLER, "tyler"),
    MEANS(SAYS_PHI, "phi|φ"),
    MEANS(SAYS_RADIUS, "radius|radii|rayon|радиус|半径"),
    MEANS(SAYS_SIZE, "size fraction*|kornfraktion*|size class*"),
    MEANS(SAYS_LOWER, "left|bin start|class start|"
                      "lower|low|from|minimum|dmin|xmin|xu|unter|untere*|untergrenze|von|inf|"
                      "inferieur*|inferior*|desde|нижн*|от|下限|하한"),
    MEANS(SAYS_UPPER, "right|bin end|class end|"
                      "upper|high|to|max|maximum|dmax|xmax|obere*|obergrenze|bis|sup|superieur*|"
                      "superior*|hasta|верхн*|до|上限|상한"),
    MEANS(SAYS_SIZE | SAYS_UPPER, "xo|x0"),
    MEANS(SAYS_CENTRE, "centre*|center*|mid|middle|midpoint*|mean|*mitte*|mittlere*|moyen*|milieu|"
                       "medio|centro|средн*|中心|中值|平均"),
    MEANS(SAYS_SIZE | SAYS_CENTRE, "xm|dm|pivot*"),

    MEANS(SAYS_PASSING, "*passing*|pass|passed|passes|*undersize*|under|finer|below|less than|"
                        "smaller|through|<|≤|*durchgang*|passant*|tamisat*|pasa|pasante*|passa|"
                        "doorval|passerande|läpäisy*|przesiew*|przechod*|propad*|geçen|проход*|"
                        "通过*|通過*|筛下*|ふるい下|篩下|통과"),
    MEANS(SAYS_OVERSIZE, "*oversize*|over|coarser|above|greater than|larger|>|≥|1-q3|筛上|"
                         "ふるい上|篩上"),
    MEANS(SAYS_RETAINED, "*retain*|ret|residue*|on sieve|*rückstand*|*rueckstand*|refus|retenu*|"
                         "retenid*|retid*|rechazo|trattenut*|zeefrest|pozostał*|odsiew*|zbytek|"
                         "kalan|остат*|筛余|残留|잔류"),
    MEANS(SAYS_CUMULATIVE, "cum|cumul*|cumm*|*cumulative*|cdf|accum*|acum*|kum|kumul*|skumul*|"
                           "*summen*|*verteilungssumme|суммарн*|накоп*|полн*|кумул*|累计|累积|"
                           "累積|積算|累計|누적"),
    MEANS(SAYS_PER_CLASS, "diff|differential*|incr|increment*|individual|in class|in band|in bin|"
                          "volume in class|freq*|frecuen*|*häufigkeit*|partiel*|parcial*|"
                          "parzial*|histogram*|amount*|menge|частн*|содержан*|频率|频度|頻度|"
                          "区间|分计|含量|빈도"),
    MEANS(SAYS_DENSITY, "density|*dichte*|densité|densidad*|densità|pdf|плотност*|密度"),
    MEANS(SAYS_DENSITY | SAYS_UNIT, "1/um|1/mm|1/m|%/um|%/mm|per um|per mm|um-1|mm-1|um^-1|mm^-1"),
    MEANS(SAYS_DENSITY | SAYS_LOG, "dlog*|dln*|d log|d ln|dlg*"),
    MEANS(SAYS_LOG, "log|lg|ln"),
    MEANS(SAYS_SHARE, "%|percent*|per cent|pct|*fraction*|frac|*prozent*|*anteil*|*fraktion*|"
                      "pourcent*|porcent*|procent*|fracción|fração|frazione|udział|доля|"
                      "процент*|百分*"),
    MEANS(SAYS_GRAMS, "g|gr|kg|mg|gram*|gms|lb|lbs|г|克"),
    MEANS(SAYS_MASS, "*mass*|*weight*|wt|*gewicht*|poids|peso*|masa|vikt|hmotnost|масс*|вес*|"
                     "质量|重量|質量|무게|질량"),
    MEANS(SAYS_VOLUME, "vol|*volum*|dv|objętoś*|объем*|体积|体積|부피"),
    MEANS(SAYS_VOLUME | SAYS_SHARE, "% v|%v"),
    MEANS(SAYS_NUMBER, "number*|num|count|counts|n|dn|particles|*anzahl*|nombre de|en nombre|"
                       "nombre %|nombre (%)|% nombre|número|numerico|conteo|aantal|antal|liczb*|"
                       "počet|числ*|количеств*|数量|个数|個数|颗粒数|개수"),
    MEANS(SAYS_AREA, "area|surface*|*fläche*|superfic*|intensit*|面积|面積"),
    MEANS(SAYS_SYMBOL | SAYS_VOLUME, "q3|p3|dq3|δq3"),
    MEANS(SAYS_SYMBOL | SAYS_NUMBER, "q0|p0|dq0|δq0"),
    MEANS(SAYS_SYMBOL | SAYS_AREA, "q1|q2|p1|p2"),
    MEANS(SAYS_VOLUME | SAYS_DENSITY | SAYS_LOG, "q3lg|q3log|q3ln"),
    MEANS(SAYS_NUMBER | SAYS_DENSITY | SAYS_LOG, "q0lg|q0log|q0ln"),
    MEANS(SAYS_PER_CLASS, "q"),

    MEANS(SAYS_PAN, "pan|bottom*|receiver|tray|fines|base|rest|remainder|*boden*|*schale|pfanne|"
                    "fond|fondo|fundo|receptáculo|bandeja|charola|cazoleta|prato|piatto|bodem|"
                    "botten|pohja|denko|dno|tava|дно|поддон|底盘|筛底|底|受け皿|受皿|パン|팬"),
    MEANS(SAYS_TOTAL, "total*|sum|summe|*gesamt*|somme|suma|soma|somma|totaal|summa|yhteensä|razem|"
                      "celkem|toplam|σ|итого|всего|сумма|合计|总计|合計|합계"),
    MEANS(SAYS_SAMPLE, "identity|identifier|"
                       "sample*|specimen|name|id|probe|proben*|échantillon*|muestra*|amostra*|"
                       "campione|monster|próbka|vzorek|образец|проба|样品*|試料*|サンプル|시료"),
    MEANS(SAYS_SAMPLE | SAYS_INDEX, "sample number|sample no|batch number|lot number|test number"),
    MEANS(SAYS_TIME, "time*|t|elapsed|duration|*zeit|dauer|temps|durée|tiempo|tempo|tijd|tid|czas|"
                     "время|时间|時間|시간"),
    MEANS(SAYS_INDEX, "no|n°|nr|#|index|row|record*|record number|run number|serial number|"
                      "channel number|class number|bin number|序号|番号"),
    MEANS(SAYS_BASIS, "distribution*|based|basis|weighted|weighting|result type|transform type|"
                      "*verteilung|distribución|распределен*|基准|基準|分布"),
    MEANS(SAYS_UNIT, "unit|units|einheit*|unité*|unidad*|единиц*|单位|単位"),
    {.says = SAYS_OTHER,
     .role = ROLE_TARE,
     .spellings = "tare|tara|empty|leer*|vide|vacío|vazia|sieve mass|sieve weight|sieve wt|"
                  "mass of sieve|weight of sieve|siebmasse|siebgewicht|peso tamiz|peso del tamiz|"
                  "тара|皮重"},
    {.says = SAYS_OTHER,
     .role = ROLE_GROSS,
     .spellings = "gross|brutto|brut|bruto|sieve +|sieve+|+ sieve|+sieve|sieb +|sieb+|tamiz +|"
                  "tamis +|sieve and|sieve with|sieve &|of sieve +|mass of sieve +|"
                  "weight of sieve +|mass of sieve and|weight of sieve and|брутто|毛重"},
    {.role = ROLE_CHARGE, .spellings = "initial|original|dry|einwaage|inicial|initiale|навеска"},
    MEANS(SAYS_OTHER,
          "s.d|sd|std|stdev|std dev|deviation|*abweichung|error|err|uncertainty|±|rsd|cv|variance|"
          "span|mode|uniformity|obscuration|residual|spec|specs|specification*|"
          "tolerance|loss|verlust|pérdida|perte|g/t|ppm|bin width|class width|channel width|"
          "interval width|klassenbreite|δx|δd|delta x|delta d|"
          "spht*|symm*|b/l|sphericity|circularity|aspect|solidity|convexity|beam length|shape|"
          "comment*|remark*|note|notes|date|datum|fecha|bulk density|specific surface"),
    /* Known only so that they are not taken for the name of a sample. */
    MEANS(0, "of|in|by|the|per|on|and|particle|partikel*|grain|channel|edge|limit|bound|boundary|"
             "value|values|wert|net|soil|material|relative|rel|us|u.s|standard|de|del|du|des|en|"
             "que|che|la|le|der|im"),
    {0},
};
