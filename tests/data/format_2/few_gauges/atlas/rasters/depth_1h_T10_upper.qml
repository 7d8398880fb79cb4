<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="30" classificationMax="110">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="40" color="#fffbd6" alpha="255" label="30 – 40 mm" />
          <item value="50" color="#e3f1b0" alpha="255" label="40 – 50 mm" />
          <item value="60" color="#aadcae" alpha="255" label="50 – 60 mm" />
          <item value="70" color="#6cc3ba" alpha="255" label="60 – 70 mm" />
          <item value="80" color="#42a3c6" alpha="255" label="70 – 80 mm" />
          <item value="90" color="#3a7bbf" alpha="255" label="80 – 90 mm" />
          <item value="100" color="#4650a8" alpha="255" label="90 – 100 mm" />
          <item value="inf" color="#4c2a7d" alpha="255" label="100 – 110 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
