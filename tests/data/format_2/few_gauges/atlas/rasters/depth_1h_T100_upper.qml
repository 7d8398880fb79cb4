<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="50" classificationMax="160">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="60" color="#fffbd6" alpha="255" label="50 – 60 mm" />
          <item value="70" color="#ebf4bb" alpha="255" label="60 – 70 mm" />
          <item value="80" color="#cce9af" alpha="255" label="70 – 80 mm" />
          <item value="90" color="#a4daaf" alpha="255" label="80 – 90 mm" />
          <item value="100" color="#78c8b8" alpha="255" label="90 – 100 mm" />
          <item value="110" color="#57b3c0" alpha="255" label="100 – 110 mm" />
          <item value="120" color="#409bc5" alpha="255" label="110 – 120 mm" />
          <item value="130" color="#3b7fc0" alpha="255" label="120 – 130 mm" />
          <item value="140" color="#4161b1" alpha="255" label="130 – 140 mm" />
          <item value="150" color="#48459b" alpha="255" label="140 – 150 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="150 – 160 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
